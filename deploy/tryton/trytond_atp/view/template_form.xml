<?xml version="1.0"?>
<data>
    <xpath expr="//field[@name='lead_time']" position="after">
        <label name="atp_enabled"/>
        <field name="atp_enabled"/>
        <label name="atp_allocated"/>
        <field name="atp_allocated"/>
    </xpath>
</data>
