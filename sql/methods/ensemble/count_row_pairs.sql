SELECT coalesce(sum({{ sql.as_double('a.copies') }} * CASE WHEN one = other THEN (a.copies - 1) / {{ 2 | double }} ELSE b.copies END), 0)
FROM {{ pairs }} AS pairs
JOIN {{ patterns }} AS a ON a.site = pairs.one
JOIN {{ patterns }} AS b ON b.site = pairs.other
