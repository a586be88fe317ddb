SELECT {{ (roles.groups + roles.read) | each('new_{} AS {}') }} FROM {{ changed }}
UNION ALL
SELECT {{ (roles.groups + roles.read) | each('old_{}') }} FROM {{ changed }}
