<?xml version="1.0"?>
<tryton>
    <data>
        <record model="ir.ui.view" id="template_form">
            <field name="model">product.template</field>
            <field name="inherit" ref="product.template_view_form"/>
            <field name="name">template_form</field>
        </record>
        <record model="ir.ui.view" id="sale_form">
            <field name="model">sale.sale</field>
            <field name="inherit" ref="sale.sale_view_form"/>
            <field name="name">sale_form</field>
        </record>
        <record model="ir.ui.view" id="line_form">
            <field name="model">sale.line</field>
            <field name="inherit" ref="sale.sale_line_view_form"/>
            <field name="name">line_form</field>
        </record>
        <record model="ir.ui.view" id="line_tree">
            <field name="model">sale.line</field>
            <field name="inherit" ref="sale.sale_line_view_tree_sequence"/>
            <field name="name">line_tree</field>
        </record>

        <record model="ir.ui.view" id="order_tree">
            <field name="model">atp.order</field>
            <field name="type">tree</field>
            <field name="name">order_tree</field>
        </record>
        <record model="ir.action.act_window" id="act_order">
            <field name="name">Promises</field>
            <field name="res_model">atp.order</field>
        </record>
        <record model="ir.action.act_window.view" id="act_order_tree">
            <field name="sequence" eval="10"/>
            <field name="view" ref="order_tree"/>
            <field name="act_window" ref="act_order"/>
        </record>
        <record model="ir.action.act_window.domain" id="act_order_waiting">
            <field name="name">Waiting</field>
            <field name="sequence" eval="10"/>
            <field name="domain" eval="[('outcome', 'in', ['waiting', 'refused'])]" pyson="1"/>
            <field name="count" eval="True"/>
            <field name="act_window" ref="act_order"/>
        </record>
        <record model="ir.action.act_window.domain" id="act_order_at_risk">
            <field name="name">At Risk</field>
            <field name="sequence" eval="20"/>
            <field name="domain" eval="[('outcome', '=', 'at_risk')]" pyson="1"/>
            <field name="count" eval="True"/>
            <field name="act_window" ref="act_order"/>
        </record>
        <record model="ir.action.act_window.domain" id="act_order_not_confirmed">
            <field name="name">Not Confirmed</field>
            <field name="sequence" eval="30"/>
            <field name="domain" eval="[('outcome', 'in', ['partial', 'rejected'])]" pyson="1"/>
            <field name="count" eval="True"/>
            <field name="act_window" ref="act_order"/>
        </record>
        <record model="ir.action.act_window.domain" id="act_order_open">
            <field name="name">Open</field>
            <field name="sequence" eval="40"/>
            <field name="domain" eval="[('live', '=', True)]" pyson="1"/>
            <field name="count" eval="True"/>
            <field name="act_window" ref="act_order"/>
        </record>
        <menuitem id="menu_order" parent="sale.menu_sale" action="act_order" sequence="40"/>

        <record model="ir.ui.view" id="resource_tree">
            <field name="model">atp.resource</field>
            <field name="type">tree</field>
            <field name="name">resource_tree</field>
        </record>
        <record model="ir.action.act_window" id="act_resource">
            <field name="name">Promised Stock</field>
            <field name="res_model">atp.resource</field>
        </record>
        <record model="ir.action.act_window.view" id="act_resource_tree">
            <field name="sequence" eval="10"/>
            <field name="view" ref="resource_tree"/>
            <field name="act_window" ref="act_resource"/>
        </record>
        <menuitem id="menu_resource" parent="sale.menu_sale" action="act_resource" sequence="41"/>
    </data>
</tryton>
