SELECT rid, part, degree
FROM (
{{ degrees }}
) AS degrees
