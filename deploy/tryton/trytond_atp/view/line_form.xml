<?xml version="1.0"?>
<data>
    <xpath expr="//separator[@name='description']" position="before">
        <newline/>
        <label name="atp_outcome"/>
        <field name="atp_outcome"/>
        <label name="atp_unconfirmed"/>
        <field name="atp_unconfirmed"/>
        <label name="atp_dates"/>
        <field name="atp_dates"/>
        <label name="atp_advice"/>
        <field name="atp_advice"/>
        <label name="atp_reason"/>
        <field name="atp_reason" colspan="3"/>
    </xpath>
</data>
