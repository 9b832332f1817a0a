model Conveyor "The belt of conveyor.toml, with a motor lag and dry friction that its controller does not know of"
  parameter Real mass(unit = "kg") = 5;
  parameter Real friction(unit = "N.s/m") = 4;
  parameter Real dryFriction(unit = "N") = 0.3;
  parameter Real lag(unit = "s") = 0.01;
  input Real force(unit = "N");
  output Real position(unit = "m", start = 0, fixed = true);
  output Real speed(unit = "m/s", start = 0, fixed = true);
  Real pull(unit = "N", start = 0, fixed = true);
equation
  lag*der(pull) = force - pull;
  der(position) = speed;
  mass*der(speed) = pull - friction*speed - dryFriction*tanh(speed/0.05);
end Conveyor;
