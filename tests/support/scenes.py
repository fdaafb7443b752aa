"""An ordinary cell and lens on the test station."""

from pvhotspot.acquisition.simulator.scene import Optics, Scene, Shunt, Wafer

AMBIENT_C = 30.0
ASKEW = Wafer(offset_mm=(1.7, -2.2), rotation_deg=1.3)
LENS = Optics(blur_px=0.7, halo_share=0.08, distortion=-0.02)
SHUNT = Scene((Shunt(30.3, 20.6, 2.0, 0.3),), wafer=ASKEW)
