<?xml version="1.0"?>
<tree>
    <field name="sale"/>
    <field name="resource"/>
    <field name="due"/>
    <field name="wanted"/>
    <field name="outcome"/>
    <field name="dates"/>
    <field name="short"/>
    <field name="reason"/>
</tree>
