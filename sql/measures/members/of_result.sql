SELECT {{ snapshot.carried | each }}, cluster AS label, cluster = -1 AS is_noise FROM {{ labelled }}
