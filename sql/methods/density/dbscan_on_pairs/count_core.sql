SELECT count(*) FROM {{ members }} AS m JOIN {{ placed }} AS s ON s.site = m.site WHERE s.role = 'core'
