"""The source of Bottle.fmu, which stands in for a model exported from a modelling tool."""

from pythonfmu import DefaultExperiment, Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Real


class Bottle(Fmi2Slave):
    description = "Oxygen used by bacteria in a water sample: d(demand)/dt = rate * (ultimate - demand)"
    default_experiment = DefaultExperiment(start_time=0, stop_time=10, step_size=0.125)

    def __init__(self, **options):
        super().__init__(**options)
        self.ultimate, self.rate, self.demand = 100.0, 1.0, 0.0
        for name in ("ultimate", "rate"):
            self.register_variable(
                Real(name, causality=Fmi2Causality.parameter, variability=Fmi2Variability.fixed)
            )
        self.register_variable(Real("demand", causality=Fmi2Causality.output, initial=Fmi2Initial.exact))

    def do_step(self, time, step):
        """One step of the classical Runge-Kutta method."""
        k1 = self.slope(self.demand)
        k2 = self.slope(self.demand + step / 2 * k1)
        k3 = self.slope(self.demand + step / 2 * k2)
        k4 = self.slope(self.demand + step * k3)
        self.demand += step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return True

    def slope(self, demand):
        return self.rate * (self.ultimate - demand)
