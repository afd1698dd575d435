// A tapered plate that stands out from a wall. x runs along it, and y is up. Millimetres.
Point(1) = {0, {{-root / 2}}, 0};
Point(2) = {200, {{-tip / 2}}, 0};
Point(3) = {200, {{tip / 2}}, 0};
Point(4) = {0, {{root / 2}}, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

// 12 x 3 x 2 bricks of 20 nodes. Extrude numbers the tip's face 17 and the wall's 25.
Transfinite Curve{1, 3} = 13;
Transfinite Curve{2, 4} = 4;
Transfinite Surface{1};
Recombine Surface{1};
Extrude {0, 0, {{thickness}}} { Surface{1}; Layers{2}; Recombine; }
Physical Volume("BRACKET") = {1};
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;

// A set of nodes for each face, but none of the faces' elements, which CalculiX would take for sheets.
Mesh.SaveGroupsOfNodes = -2;
