SELECT _place + {{ first }} AS _place, {{ columns | map('name') | each }} FROM {{ rows }}
