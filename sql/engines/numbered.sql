SELECT unnumbered.*,
       row_number() OVER ({{ 'ORDER BY ' ~ order | each if order }}) - 1 AS {{ column | name }}
FROM (
{{ rows }}
) AS unnumbered
