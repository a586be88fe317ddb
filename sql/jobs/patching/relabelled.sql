SELECT * FROM (
{{ rows }}
) AS found WHERE rid IN (SELECT rid FROM {{ dirty }})
