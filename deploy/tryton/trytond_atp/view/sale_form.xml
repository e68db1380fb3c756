<?xml version="1.0"?>
<data>
    <xpath expr="//field[@name='shipping_date']" position="after">
        <label name="atp_rest"/>
        <field name="atp_rest"/>
        <label name="atp_together"/>
        <field name="atp_together"/>
        <label name="atp_outcome"/>
        <field name="atp_outcome"/>
        <newline/>
        <label name="atp_note"/>
        <field name="atp_note" colspan="5"/>
    </xpath>
    <xpath expr="//button[@name='quote']" position="before">
        <button name="atp_quote" icon="tryton-search"/>
        <button name="atp_ask_again" icon="tryton-refresh"/>
        <button name="atp_release" icon="tryton-warning"/>
    </xpath>
</data>
