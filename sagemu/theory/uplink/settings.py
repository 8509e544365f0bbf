"""The keys of `sagemu theory uplink`."""

from typing import Annotated, Literal

from pydantic import Field

from sagemu.core.models import Decibels, NonNegative, Positive, Share, Table

MOST_M = 1000
Shape = Annotated[int, Field(ge=1, le=MOST_M)]
Carriers = Annotated[int, Field(ge=1, le=100_000)]
Frequency = Annotated[float, Field(ge=0.001, le=3000)]
Power = Annotated[float, Field(ge=1e-12, le=1e12)]
Diameter = Annotated[float, Field(ge=0.001, le=1000)]
Distance = Annotated[float, Field(ge=0, le=1e6)]


class Settings(Table):
    """The defaults are those of Table I and Fig. 4 of Liu et al. (2024), unless another source is given."""

    clusters_per_km2: NonNegative = 0.1
    """λp, the density of clusters, and so of relays."""
    users_per_km2: NonNegative = 50.0
    """λc, the density of users within a cluster."""
    user_activity: Share = 0.1
    """ηx, the chance that a user sends."""
    relay_activity: Share = 0.1
    """ηy, the chance that a relay sends."""
    relay_ratio: Share = 0.5
    """α, the share of traffic that is relayed. It changes only `overall`. The default is an assumption."""
    m: Shape = 5
    """The Nakagami shape of all three links."""
    altitude_km: Annotated[float, Field(ge=80, le=400_000)] = 600.0
    """Hs, the altitude of the satellite, which is at the zenith."""
    relay_height_m: Annotated[float, Field(ge=1, le=50_000)] = 1000.0
    """Hu, the height of the relays."""
    access: Literal["averaged", "collision"] = "averaged"
    """averaged: all interfere with η/N of their power, as in (4). collision: a share η/N interferes in full."""
    footprint: Literal["centres", "users"] = "centres"
    """Who the satellite hears. centres: whole clusters centred in its beam, as in Theorem 3. users: those in it."""
    own_cluster: bool = False
    """Whether the user's own cluster, centred on the user, interferes at the satellite. Theorem 3 leaves it out."""
    cluster_radius_m: Distance | None = None
    """The radius of a cluster. Default: that of a relay's footprint."""
    orbit_radius_m: Distance = 0.0
    """The radius of the circle that each relay flies about its cluster's centre. The paper's relays hover."""
    extra_loss_db: Decibels = -90.0
    """LA, on both links to the satellite. The paper's value is a gain that removes noise; 0 is free space."""
    relay_dish_m: Diameter = 0.2
    """Du, the diameter of a relay's dish."""
    satellite_dish_m: Diameter = 4.0
    """Ds, the diameter of the satellite's dish."""
    efficiency: Annotated[float, Field(ge=0.001, le=1)] = 0.8
    """ι, the efficiency of the dishes."""
    illumination: Annotated[float, Field(ge=1, le=1000)] = 70.0
    """κ: a beam is κ λ / D degrees wide."""
    noise_temperature_k: Positive = 150.0
    """T, at every receiver."""
    g2a_frequency_ghz: Frequency = 0.9
    """f1, the frequency from user to relay."""
    a2s_frequency_ghz: Frequency = 20.0
    """f2, the frequency from relay to satellite."""
    g2s_frequency_ghz: Frequency = 20.0
    """f3, the frequency from user to satellite."""
    g2a_power_w: Power = 0.2
    """P1, the transmit power from user to relay."""
    a2s_power_w: Power = 2.0
    """P2, the transmit power from relay to satellite."""
    g2s_power_w: Power = 2.0
    """P3, the transmit power from user to satellite."""
    g2a_bandwidth_mhz: Positive = 20.0
    """B1, the width of one carrier from user to relay."""
    a2s_bandwidth_mhz: Positive = 100.0
    """B2, the width of one carrier from relay to satellite."""
    g2s_bandwidth_mhz: Positive = 100.0
    """B3, the width of one carrier from user to satellite."""
    g2a_carriers: Carriers = 5
    """N1, the number of carriers from user to relay."""
    a2s_carriers: Carriers = 10
    """N2, the number of carriers from relay to satellite."""
    g2s_carriers: Carriers = 10
    """N3, the number of carriers from user to satellite."""
    g2a_threshold_db: Decibels = 0.0
    """γ1, the least SINR from user to relay."""
    a2s_threshold_db: Decibels = -10.0
    """γ2, the least SINR from relay to satellite."""
    g2s_threshold_db: Decibels = -10.0
    """γ3, the least SINR from user to satellite."""
    m_g2a: Shape | None = None
    """m1, the Nakagami shape from user to relay, in place of `m`."""
    m_a2s: Shape | None = None
    """m2, the Nakagami shape from relay to satellite, in place of `m`."""
    m_g2s: Shape | None = None
    """m3, the Nakagami shape from user to satellite, in place of `m`."""
