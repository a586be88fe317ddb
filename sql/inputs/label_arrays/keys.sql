SELECT {{ names | map('name') | each }} FROM {{ source }} ORDER BY {{ place | name }}
