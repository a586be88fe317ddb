SELECT DISTINCT {{ near.blocks.key() }} AS block FROM {{ rows }} AS located WHERE {{ usable }}
