<?xml version="1.0"?>
<data>
    <xpath expr="//field[@name='amount']" position="after">
        <field name="atp_outcome" optional="0"/>
        <field name="atp_dates" optional="0"/>
        <field name="atp_unconfirmed" symbol="unit" optional="0"/>
        <field name="atp_reason" expand="1" optional="1"/>
    </xpath>
</data>
