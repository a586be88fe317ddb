-- The cells in which sums of powers have cancelled too many digits.
SELECT g, {{ layout.cell_keys | each }},
       {{ scales | each('{}_mean AS {}_shift, coalesce(nullif({}_max - {}_min, 0), 1) AS {}_scale') }}
FROM {{ cells }}
WHERE {% for a, (shift, scale) in scales.items() %}{{ '\n   OR ' if not loop.first }}({{ a }}_max > {{ a }}_min AND {{ a }}_deviation <= abs({{ a }}_mean - {{ shift | double }}) / 500 + {{ (scale * 1e-30) | double }}){% endfor %}
