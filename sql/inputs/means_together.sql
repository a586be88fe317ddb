SELECT rest.*, {{ columns | each('one.{}') }}
FROM {{ first }} AS one
JOIN {{ rest }} AS rest ON rest.{{ key }} = one.{{ key }}
