# Open with: pymol view.pml
# The first conformation is solid, and the second half transparent. Grey belongs to no domain.
{% for object in objects %}
# {{ object.name }} is {{ object.remark }}
{% endfor %}
/import os, pymol.cgo; cmd.cd(os.path.dirname(os.path.abspath(pymol.__script__)), quiet=1)
set retain_order, 1
{% for object in objects %}
load {{ object.file }}, {{ object.name }}
{% endfor %}
hide everything
dss
show cartoon
show sticks, organic and not hydrogens
show spheres, inorganic
set sphere_scale, 0.5
/[cmd.set("cartoon_trace_atoms", 1, x) for x in cmd.get_object_list() if not cmd.count_atoms(x + " and polymer and name N")]
color 0x{{ grey[1:] }}
color atomic, not polymer and not element C
{% for object in objects %}
{% if loop.index == 2 %}
set cartoon_transparency, 0.6, {{ object.name }}
{% elif loop.index > 2 %}
disable {{ object.name }}
{% endif %}
{% endfor %}
{% for label, name in names.items() %}
select {{ name }}, none
{% for object in objects %}
{% for own in object.selections if own.label == label %}
select {{ name }}, {{ name }} or ({{ object.name }}{{ " and chain " ~ own.chain if own.chain else "" }} and {{ "id" if own.by_atom else "resi" }} {{ own.ranges | map("join", "-") | join("+") }})
{% endfor %}
{% endfor %}
color 0x{{ colour_of(label)[1:] }}, {{ name }}
{% endfor %}
deselect
{% for axis in axes %}
/cmd.load_cgo([pymol.cgo.CYLINDER, {{ (axis.start + axis.end) | join(", ") }}, 0.4, *2 * [x / 255 for x in bytes.fromhex("{{ colour_of(axis.domain)[1:] }}")]], "axis_{{ axis.domain }}")
{% endfor %}
bg_color white
/cmd.set_view(({% for i in range(3) %}{% for row in rotation %}{{ row[i] }}, {% endfor %}{% endfor %}*cmd.get_view()[9:]))
zoom visible, complete=1
