-- The pairs that share a token.
SELECT DISTINCT a.rid AS one, b.rid AS other
FROM (
{{ probes }}
) AS a
JOIN (
{{ tokens }}
) AS b ON b.g = a.g AND b.token = a.token
{{ 'WHERE a.rid < b.rid' if half }}
