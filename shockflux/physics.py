"""The physical models behind shockflux, as plain functions in SI units.

Each checks its range of validity and raises `shockflux.InputError` outside it.
"""

from sensor_models.crystal import Crystal, Tensor, best_cut_angle, plate_emf
from sensor_models.gas.end_wall import end_wall_flux
from sensor_models.gas.shock import shock_states
from sensor_models.gas.side_wall import side_wall_flux
from sensor_models.library import library_material
from sensor_models.materials import Material, Table
from sensor_models.surroundings.cooling import Cylinder, Plate, cooling_curve
from sensor_models.surroundings.insulation import (
    insulation_profile,
    insulation_resistance,
    radiative_conductivity,
    wall_resistance,
)
from sensor_models.surroundings.plate_radiation import Band, fresnel_reflectance, plate_radiative_flux
from sensor_models.surroundings.porous import porous_conductivity
from sensor_models.surroundings.stress import plate_stress
from sensor_models.surroundings.unit_cell import bending_correction, perforated_conductivity
from sensor_models.surroundings.wall_temperature import (
    exponential_wall_factor,
    gauge_wall_factor,
    heat_exchanger_c3,
    linear_wall_factor,
    step_wall_factor,
    tabulated_wall_factor,
)
from sensor_models.surroundings.window import Window, window_cooling, window_under_flux
from sensor_models.thermocouples import thermocouple_emf, thermocouple_temperature
from sensor_models.warm_through import (
    half_space_profile,
    thickness_for_test_time,
    warm_through_rule,
    warm_through_time,
)

__all__ = [
    "Band",
    "Crystal",
    "Cylinder",
    "Material",
    "Plate",
    "Table",
    "Tensor",
    "Window",
    "bending_correction",
    "best_cut_angle",
    "cooling_curve",
    "end_wall_flux",
    "exponential_wall_factor",
    "fresnel_reflectance",
    "gauge_wall_factor",
    "half_space_profile",
    "heat_exchanger_c3",
    "insulation_profile",
    "insulation_resistance",
    "library_material",
    "linear_wall_factor",
    "perforated_conductivity",
    "plate_emf",
    "plate_radiative_flux",
    "plate_stress",
    "porous_conductivity",
    "radiative_conductivity",
    "shock_states",
    "side_wall_flux",
    "step_wall_factor",
    "tabulated_wall_factor",
    "thermocouple_emf",
    "thermocouple_temperature",
    "thickness_for_test_time",
    "wall_resistance",
    "warm_through_rule",
    "warm_through_time",
    "window_cooling",
    "window_under_flux",
]
