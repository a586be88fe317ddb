SELECT unplaced.*, {{ sql.place() }} AS {{ place }}
FROM (
{{ rows }}
) AS unplaced
