-- A set's rarest elements: so many that a neighbour, which shares most of it, must have one of
-- them among its own rarest. Empty sets have a token in common.
{% if shared > 0 %}
SELECT rid, g, 'e' || element AS token
FROM (
    SELECT l.*, row_number() OVER (PARTITION BY l.rid ORDER BY r.holders, l.element) AS place
    FROM (
        SELECT rid, g, {{ sql.list_length('v0') }} AS size, {{ sql.elements('v0') }} AS element
        FROM ({{ rows }}) AS side
    ) AS l
    JOIN {{ rarity }} AS r ON r.element = l.element
) AS ranked
WHERE place <= size - ceil(size * {{ shared | double }}) + 1
UNION ALL
{% endif %}
SELECT rid, g, '' AS token FROM ({{ rows }}) AS side{{ ' WHERE %s = 0' % sql.list_length('v0') if shared > 0 }}
