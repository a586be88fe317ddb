SELECT p.*, l.site
FROM ({{ snapshot.usable_rows }}) AS p
JOIN (
{{ located }}
) AS l ON l.rid = p.rid
