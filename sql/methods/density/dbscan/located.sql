-- The points that take part, each with its cell and block.
SELECT {{ snapshot.carried | each }},
{% if weighted %}
{% set grain = 2 ** (44 - min_pts.bit_length()) %}
       -- Rounded up to a grain on which sums near min_pts are exact, and so alike in any order.
       -{{ sql.floor('-least(w, %s) * %s' % (min_pts | double, [grain, 1] | max | double)) }} / {{ [grain, 1] | max | double }} AS mass,
{% endif %}
       {{ cell }} AS cell,
       {{ near.blocks.key() }} AS block
FROM {{ snapshot.table }}
WHERE {{ snapshot.usable }}
