<?xml version="1.0"?>
<tryton>
    <data>
        <record model="res.group" id="group_relay">
            <field name="name">ATP Relay</field>
        </record>
        <record model="res.group" id="group_release">
            <field name="name">ATP Release</field>
        </record>
        <record model="res.user-res.group" id="user_admin_group_release">
            <field name="user" ref="res.user_admin"/>
            <field name="group" ref="group_release"/>
        </record>

        <record model="ir.model.access" id="access_mark">
            <field name="model">atp.mark</field>
            <field name="perm_read" eval="False"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>

        <record model="ir.model.access" id="access_event">
            <field name="model">atp.event</field>
            <field name="perm_read" eval="False"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>

        <record model="ir.model.access" id="access_answer">
            <field name="model">atp.answer</field>
            <field name="perm_read" eval="False"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>

        <record model="ir.model.access" id="access_quote">
            <field name="model">atp.quote</field>
            <field name="perm_read" eval="False"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>

        <record model="ir.model.access" id="access_order">
            <field name="model">atp.order</field>
            <field name="perm_read" eval="False"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>
        <record model="ir.model.access" id="access_order_sale">
            <field name="model">atp.order</field>
            <field name="group" ref="sale.group_sale"/>
            <field name="perm_read" eval="True"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>
        <record model="ir.rule.group" id="rule_group_order">
            <field name="name">User in companies</field>
            <field name="model">atp.order</field>
            <field name="global_p" eval="True"/>
        </record>
        <record model="ir.rule" id="rule_order">
            <field name="domain" eval="[('resource.company', 'in', Eval('companies', []))]" pyson="1"/>
            <field name="rule_group" ref="rule_group_order"/>
        </record>

        <record model="ir.model.access" id="access_resource">
            <field name="model">atp.resource</field>
            <field name="perm_read" eval="False"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>
        <record model="ir.model.access" id="access_resource_sale">
            <field name="model">atp.resource</field>
            <field name="group" ref="sale.group_sale"/>
            <field name="perm_read" eval="True"/>
            <field name="perm_write" eval="False"/>
            <field name="perm_create" eval="False"/>
            <field name="perm_delete" eval="False"/>
        </record>
        <record model="ir.rule.group" id="rule_group_resource">
            <field name="name">User in companies</field>
            <field name="model">atp.resource</field>
            <field name="global_p" eval="True"/>
        </record>
        <record model="ir.rule" id="rule_resource">
            <field name="domain" eval="[('company', 'in', Eval('companies', []))]" pyson="1"/>
            <field name="rule_group" ref="rule_group_resource"/>
        </record>

        <record model="ir.model.button" id="quote_button">
            <field name="model">sale.sale</field>
            <field name="name">atp_quote</field>
            <field name="string">Check Availability</field>
        </record>
        <record model="ir.model.button" id="ask_again_button">
            <field name="model">sale.sale</field>
            <field name="name">atp_ask_again</field>
            <field name="string">Ask Again</field>
        </record>
        <record model="ir.model.button" id="release_button">
            <field name="model">sale.sale</field>
            <field name="name">atp_release</field>
            <field name="string">Release</field>
            <field name="confirm">Ship all of this sale, even if its stock is promised to others?</field>
        </record>
        <record model="ir.model.button-res.group" id="release_button_group">
            <field name="button" ref="release_button"/>
            <field name="group" ref="group_release"/>
        </record>
    </data>
</tryton>
