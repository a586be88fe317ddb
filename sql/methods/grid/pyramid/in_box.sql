{% from 'methods/grid/pyramid/shapes.sql' import centred, child_of, inside, placed, reaches %}
{% set children = '(SELECT c.* FROM %s AS c JOIN %s AS p ON NOT p.is_inside AND %s)' % (pyramid.levels[level - 1], parents, child_of(layout)) if parents %}
-- The cells of level {{ level }} that reach into the box, below those that its edge cuts.
SELECT *, {{ inside(box) }} AS is_inside, {{ centred(box) }} AS counts
FROM (
    {{ placed(pyramid, level, children) }}
) AS cells
WHERE {{ reaches(box) }}
