SELECT place FROM (
{{ rows }}
) AS places
ORDER BY place
