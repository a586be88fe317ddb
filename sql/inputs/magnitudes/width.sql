-- Half the width of the narrowest group that has any. A whole width could overflow.
SELECT min(nullif(half, 0))
FROM (
    SELECT greatest({{ columns | each('max({}) / 2 - min({}) / 2') }}, 0) AS half
    FROM ({{ snapshot.usable_rows }}) AS usable
    GROUP BY g
) AS widths
