SELECT {{ axes | each }}, {{ sql.as_double('w') }} AS w
FROM (
{{ sample }}
) AS sampled
ORDER BY rid
