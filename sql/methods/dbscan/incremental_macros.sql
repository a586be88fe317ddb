-- The macros of incremental.sql. In that file they would be compiled again for each of its queries.
{% from 'neighbours/eps_join.sql' import reaching %}

{# That a row `p` of the snapshot and a saved point `o` are the same one. #}
{% macro same_id(ids) -%}
{% for saved, own in ids.items() %}{{ ' AND ' if not loop.first }}p.{{ own }} = o.{{ saved }}
{%- endfor %}
{%- endmacro %}

{% macro as_saved(ids) -%}
{% for saved, own in ids.items() %}{{ ', ' if not loop.first }}{{ own }} AS {{ saved }}{% endfor %}
{%- endmacro %}

{# That a row lies in a box, which is far cheaper to test than its block. #}
{% macro in_box(box) -%}
TRUE{% for axis, (low, high) in box.items() %}
 AND {{ axis }} BETWEEN {{ low | double }} AND {{ high | double }}
{%- endfor %}
{%- endmacro %}

{% macro in_blocks(near, blocks, box) -%}
{{ in_box(box) }} AND {{ near.blocks.key() }} IN (SELECT block FROM {{ blocks }} AS blocks)
{%- endmacro %}

{% macro blocks_of(near, rows) -%}
(SELECT DISTINCT {{ near.blocks.key() }} AS block FROM {{ rows }} AS located)
{%- endmacro %}

{# These blocks, and those that touch them. #}
{% macro spread(near, blocks) -%}
(SELECT DISTINCT reached AS block FROM {{ reaching(blocks, near.blocks.steps) }} AS steps)
{%- endmacro %}
