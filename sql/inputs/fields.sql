SELECT inner_value.*
FROM (
    SELECT source.{{ path | name }} AS inner_value
    FROM (
{{ rows }}
    ) AS source
) AS outer_value
