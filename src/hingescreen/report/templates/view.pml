# Open with: pymol view.pml
# The first conformation is opaque, and the second translucent. Grey residues belong to no domain.
{% for object in objects %}
# {{ object.name }} is {{ object.caption }}
{% endfor %}
{% for state in states %}
# {{ state }}
{% endfor %}
/import os, pymol.cgo; cmd.cd(os.path.dirname(os.path.abspath(pymol.__script__)), quiet=1)
set retain_order, 1
{% for object in objects %}
load {{ object.file }}, {{ object.name }}
/cmd.set_title("{{ object.name }}", 1, {{ object.caption | tojson }})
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
{% for name, _, colour in selections %}
select {{ name }}, none
{% for object in objects %}
{% for chain, by_atom, ranges in object.ranges[name] %}
select {{ name }}, {{ name }} or ({{ object.name }}{{ " and chain " ~ chain if chain else "" }} and {{ "id" if by_atom else "resi" }} {{ ranges | map("join", "-") | join("+") }})
{% endfor %}
{% endfor %}
{% if colour %}
color 0x{{ colour[1:] }}, {{ name }}
{% endif %}
{% endfor %}
deselect
{% for rod in rods %}
/cmd.load_cgo([pymol.cgo.CYLINDER, {{ (rod.start + rod.end) | join(", ") }}, 0.4, *2 * [x / 255 for x in bytes.fromhex("{{ domain_colour(rod.domain)[1:] }}")]], "axis_{{ rod.domain }}")
{% endfor %}
bg_color white
/cmd.set_view(({% for i in range(3) %}{% for row in rotation %}{{ row[i] }}, {% endfor %}{% endfor %}*cmd.get_view()[9:]))
zoom visible, complete=1
