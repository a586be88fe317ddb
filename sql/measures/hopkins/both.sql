SELECT rid, g, 1 AS w, {{ columns | each }}, TRUE AS is_real FROM ({{ snapshot.usable_rows }}) AS usable
UNION ALL
SELECT rid, g, 1, {{ columns | each }}, FALSE FROM {{ probes }} WHERE {{ columns | each('{} IS NOT NULL', ' AND ') }}
