# Open with: pymol view.pml
# The first conformation is solid, and the second half transparent. Grey belongs to no domain.
/import os, pymol.cgo; cmd.cd(os.path.dirname(os.path.abspath(pymol.__script__)), quiet=1)
load first.cif, conf_a
load second.cif, conf_b
hide everything
dss
show cartoon
show sticks, organic
/[cmd.set("cartoon_trace_atoms", 1, x) for x in ("conf_a", "conf_b") if not cmd.count_atoms(x + " and name N")]
color grey70
set cartoon_transparency, 0.6, conf_b
{% for domain in domains %}
{% for side in "ab" %}
color 0x{{ domain.colour }}, conf_{{ side }} and resi {% for first, last in domain[side] %}{{ first | replace("-", "\\-") }}-{{ last | replace("-", "\\-") }}{{ "" if loop.last else "+" }}{% endfor %}

{% endfor %}
{% if "ends" in domain %}
/cmd.load_cgo([pymol.cgo.CYLINDER, {{ domain.ends | join(", ") }}, 0.4, *2 * [x / 255 for x in bytes.fromhex("{{ domain.colour }}")]], "axis_{{ domain.number }}")
{% endif %}
{% endfor %}
bg_color white
orient conf_a or conf_b
zoom all, complete=1
