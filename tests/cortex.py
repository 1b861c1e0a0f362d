"""A made-up cortex of two ellipsoids, with an inverse operator and labels, for want of an MRI."""

import mne
import nibabel
import numpy as np
from scipy.spatial import ConvexHull

from replay.simulator.head import Head


def _on_sphere(count):
    height, angle = np.linspace(1, -1, count + 2)[1:-1], np.arange(count) * np.pi * (3 - 5**0.5)
    return np.c_[
        np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height
    ]


def _magnetometers(count, sfreq):
    info = mne.create_info([f"MEG{number:03}" for number in range(count)], sfreq, "mag")
    for channel, normal in zip(info["chs"], _on_sphere(round(1.6 * count)), strict=False):
        first = np.cross(normal, [1, 0, 0]) / np.linalg.norm(np.cross(normal, [1, 0, 0]))
        channel["loc"] = np.r_[
            0.115 * normal + [0, 0.015, 0.045], first, np.cross(normal, first), normal
        ]
    info["dev_head_t"] = mne.Transform("meg", "head")
    return info


def cortex(folder, kind, parcels, loose=0, sfreq=250.0, sensors=64, vertices=300):
    """Write `a-inv.fif` and `labels/`, and give the info, the gain and each parcel's sources."""
    ball = _on_sphere(vertices)
    faces = ConvexHull(ball).simplices
    inward = (
        np.cross(*(ball[faces[:, i]] - ball[faces[:, 0]] for i in (1, 2))) * ball[faces[:, 0]]
    ).sum(1) < 0
    faces[inward] = faces[inward, ::-1]
    for name in ("made/surf", "labels"):
        (folder / name).mkdir(parents=True)
    nearest, members = (ball @ _on_sphere(parcels // 2).T).argmax(axis=1), {}
    for side, half in enumerate(("lh", "rh")):
        # Folds turn the sources away from the radial, which MEG cannot see.
        folded = ball * (1 + 0.08 * np.sin(6 * ball[:, [1]]) * np.sin(6 * ball[:, [2]]))
        surface = folded * [26, 55, 42] + [60 * side - 30, 15, 50]
        nibabel.freesurfer.write_geometry(folder / f"made/surf/{half}.white", surface, faces)
        for parcel in range(parcels // 2):
            own = np.flatnonzero(nearest == parcel)
            mne.Label(own, surface[own] / 1000, hemi=half).save(
                folder / f"labels/p{parcel:03}-{half}.label"
            )
            members[parcel, half] = own + side * vertices
    with mne.use_log_level("error"):
        space = mne.setup_source_space("made", "all", subjects_dir=folder, add_dist=False)
        info = Head(sensors).info(sfreq) if kind == "eeg" else _magnetometers(sensors, sfreq)
        sphere = mne.make_sphere_model((0, 0.015, 0.045), 0.095)
        forward = mne.make_forward_solution(info, None, space, sphere)
        evoked = mne.EvokedArray(np.zeros((sensors, 1)), info)
        if kind == "eeg":
            evoked.set_eeg_reference(projection=True)
        noise = mne.make_ad_hoc_cov(info)
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, noise, loose, None if not loose else 0.8
        )
        mne.minimum_norm.write_inverse_operator(folder / "a-inv.fif", inverse)
        fixed = mne.convert_forward_solution(forward, force_fixed=True, surf_ori=True)
    return info, fixed["sol"]["data"], [members[key] for key in sorted(members)]
