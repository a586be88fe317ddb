{% set ids = snapshot.roles.ids %}
-- The pairs of rows behind the pairs of patterns.
SELECT {% for end in 'ab' %}{% for id in ids %}{{ end }}.{{ id }} AS {{ names[end][loop.index0] | name }}, {% endfor %}{% endfor %}together, share
FROM (
    SELECT one, other, together, share FROM {{ pairs }}
    UNION ALL
    SELECT other, one, together, share FROM {{ pairs }} WHERE one <> other
) AS both_ways
JOIN {{ members }} AS a ON a.site = both_ways.one
JOIN {{ members }} AS b ON b.site = both_ways.other AND a.rid < b.rid
