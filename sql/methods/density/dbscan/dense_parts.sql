SELECT cell, part FROM {{ cells }} WHERE cell IN (SELECT cell FROM {{ dense }})
