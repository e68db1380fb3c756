<?xml version="1.0"?>
<tryton>
    <data>
        <record model="ir.message" id="msg_not_the_relay">
            <field name="text">This account needs the group "ATP Relay" and a current company.</field>
        </record>
        <record model="ir.message" id="msg_counters">
            <field name="text">The promise counters of a sale change only through its buttons.</field>
        </record>
        <record model="ir.message" id="msg_waits_for_relay">
            <field name="text">Waiting for the relay to pass this on. If it takes more than seconds, the relay or its message bus is down.</field>
        </record>
        <record model="ir.message" id="msg_waits_for_sidecar">
            <field name="text">Waiting for the sidecar, which has not answered for %(minutes)s min.</field>
        </record>
        <record model="ir.message" id="msg_quote_waits">
            <field name="text">Availability is being checked. Reload in a moment.</field>
        </record>
        <record model="ir.message" id="msg_released">
            <field name="text">Released without the sidecar, which will be told.</field>
        </record>
        <record model="ir.message" id="msg_refused">
            <field name="text">The sidecar could not take this, and is asked again: %(reason)s</field>
        </record>
        <record model="ir.message" id="msg_at_risk">
            <field name="text">Supply no longer covers %(short)s of this line.</field>
        </record>
        <record model="ir.message" id="msg_at_risk_proposal">
            <field name="text">Supply no longer covers %(short)s of this line. It could have %(dates)s.</field>
        </record>
        <record model="ir.message" id="msg_not_processed">
            <field name="text">The promise stands, but the sale could not be processed: %(problem)s</field>
        </record>
        <record model="ir.message" id="msg_nothing">
            <field name="text">Nothing</field>
        </record>
    </data>
</tryton>
