<?xml version="1.0"?>
<tree>
    <field name="name"/>
    <field name="product"/>
    <field name="warehouse"/>
    <field name="started"/>
    <field name="through_seq"/>
    <field name="drift"/>
    <field name="compared_at" widget="date"/>
    <field name="compared_at" widget="time"/>
</tree>
