SELECT {{ columns | map('name') | each }} FROM {{ model }}
