SELECT FALSE AS is_old, {{ (roles.groups + roles.read) | each('new_{} AS {}') }} FROM {{ changed }}
UNION ALL
SELECT TRUE, {{ (roles.groups + roles.read) | each('old_{}') }} FROM {{ changed }}
