{% from 'jobs/patching/ids.sql' import saved_ids %}
-- The saved rows that go: for good, or to come back with another label.
{% for rows in (dirty, restated) %}
SELECT {% for id in snapshot.roles.ids %}{{ ', ' if not loop.first }}{{ id }} AS id{{ loop.index0 }}{% endfor %} FROM {{ rows }}
UNION ALL
{% endfor %}
SELECT {{ saved_ids(snapshot, 'c') }} FROM {{ changed }} AS c WHERE c.rid IS NULL
{% if moves.rows %}
UNION ALL
SELECT {{ saved_ids(snapshot, 'o') }} FROM {{ old }} AS o JOIN {{ moves }} AS m ON m.earlier = o.cluster
{% endif %}
