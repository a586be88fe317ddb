{% from 'neighbours/chance.sql' import chance %}
-- The rows that have a label, or an even sample of them.
{{ snapshot.usable_rows }} AND a0 IS NOT NULL AND {{ chance('rid', seed) }} * {{ snapshot.rows }} < {{ size }}
