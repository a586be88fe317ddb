SELECT CAST(one AS INTEGER) AS one, CAST(other AS INTEGER) AS other, distance, completes
FROM (
{{ found }}
) AS neighbourhoods
WHERE distance <= {{ within | double }}
