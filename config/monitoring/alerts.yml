# The limits on error and fail rates, latency and drift are starting points: set them for your line.
groups:
  - name: pvhotspot
    rules:
      - alert: PvhotspotDown
        expr: up{job="pvhotspot"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer.
          action: Read the lane's journal. Its last lines name the setting, port or file that stops it.

      - alert: PvhotspotRestarting
        expr: changes(process_start_time_seconds{job="pvhotspot"}[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: The daemon keeps restarting.
          action: Search the journal for a watchdog timeout or the out-of-memory killer, and report the stacks there.

      - alert: PvhotspotAnalysisRestarted
        expr: increase(pvhotspot_analysis_restarts_total[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The analysis process died or hung, and was replaced.
          action: Search the journal for its stacks or the out-of-memory killer, and report them with the cell's recording.

      - alert: PvhotspotCameraDown
        expr: pvhotspot_camera_up == 0 unless pvhotspot_camera_cooling == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The camera is not streaming.
          action: Check its power and cable, and that no other program has it open. `pvhotspot status` gives the cause.

      - alert: PvhotspotCameraUnstable
        expr: increase(pvhotspot_camera_restarts_total[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: The camera keeps failing and recovering.
          action: Check the cable, its connectors and the camera's temperature.

      - alert: PvhotspotFramesLost
        expr: rate(pvhotspot_lost_frames_total[10m]) / rate(pvhotspot_frames_total[10m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 1 % of frames are lost.
          action: Give the camera its own network port with jumbo frames, and look for other load on the computer.

      - alert: PvhotspotStoreDown
        expr: pvhotspot_store_up == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Verdicts cannot be stored, so cells are refused.
          action: Free space on the store's disk, or see the journal for a disk error. The daemon resumes by itself.

      - alert: PvhotspotNotReady
        expr: (pvhotspot_ready == 0) and (pvhotspot_camera_up == 1) and (pvhotspot_store_up == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon takes no cells, though camera and store are up.
          action: Run `pvhotspot status`. If it says stalled, keep the journal and restart the lane.

      - alert: PvhotspotDiskNearlyFull
        expr: pvhotspot_store_free_bytes < 2e9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The store's disk has less than 2 GB free.
          action: Free space, or lower store.max_mb or store.recordings.max_mb and restart the lane.

      - alert: PvhotspotStoreReplaced
        expr: pvhotspot_store_replacements_total > 0
        labels: {severity: warning}
        annotations:
          summary: A damaged or deleted database was replaced.
          action: Check the disk's health, and restore the .damaged folder that the journal names, or a backup. A restart clears this alert.

      - alert: PvhotspotRecordingsDropped
        expr: increase(pvhotspot_recordings_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Recordings of rejected cells are not being kept.
          action: The journal says whether their disk is full, slow or not writable. Verdicts are not affected.

      - alert: PvhotspotManyErrors
        expr: |
          (sum by (job, instance) (increase(pvhotspot_cells_total{verdict="error"}[15m]))
            - sum by (job, instance) (increase(pvhotspot_reasons_total{reason="cancelled"}[15m])))
            / (sum by (job, instance) (increase(pvhotspot_cells_total[15m])) >= 50) > 0.02
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: More than 2 % of cells cannot be judged.
          action: Find the commonest reason on the dashboard, and read the message of such a verdict.

      - alert: PvhotspotManyFails
        expr: |
          sum by (job, instance) (increase(pvhotspot_cells_total{verdict="fail"}[15m]))
            / (sum by (job, instance) (increase(pvhotspot_cells_total[15m])) >= 50) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than 5 % of cells fail.
          action: Check that the recipe fits the product. Then see with `pvhotspot summary` whether hot spots cluster.

      - alert: PvhotspotSlowVerdicts
        expr: |
          rate(pvhotspot_latency_seconds_bucket{le="0.1"}[5m])
            / ignoring (le) rate(pvhotspot_latency_seconds_count[5m]) < 0.99
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 1 % of verdicts take over 100 ms.
          action: Find the slow stage on the dashboard. A slow commit is the disk, a long wait a late report, and the rest is processor load.

      - alert: PvhotspotOverloaded
        expr: increase(pvhotspot_refused_requests_total{code="busy"}[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Cells are announced faster than they can be inspected.
          action: Check that only one tester talks to this lane, and that it waits for its verdicts.

      - alert: PvhotspotGainDrift
        expr: |
          abs(pvhotspot_calibration_gain_ratio
            / quantile_over_time(0.5, pvhotspot_calibration_gain_ratio[7d]) - 1) > 0.1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The power calibration is over 10 % from its weekly median.
          action: Clean the lens and window, check the tester's meters, and run `pvhotspot check`.

      - alert: PvhotspotReloadRefused
        expr: pvhotspot_last_reload_successful == 0
        labels: {severity: warning}
        annotations:
          summary: The settings file was refused, and the old settings are in force.
          action: Correct what the journal names and reload. Until then a restart may fail.

      - alert: PvhotspotNoRealCamera
        expr: count by (job, instance) (pvhotspot_station_info{source!="genicam"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The verdicts come from simulated or replayed frames.
          action: If this lane sorts real cells, stop it and set camera.source to "genicam".

      - alert: PvhotspotSinglePsf
        expr: pvhotspot_single_psf == 1
        labels: {severity: critical}
        annotations:
          summary: The lane runs the single-psf analysis, which passes hot cells.
          action: Remove analysis.method from its settings and reload. Test the cells that it passed again.

      - alert: PvhotspotNoVerdicts
        expr: |
          0.9 * sum by (job, instance) (increase(pvhotspot_announced_cells_total[5m]))
            > sum by (job, instance) (increase(pvhotspot_cells_total[5m]) or increase(pvhotspot_reference_cells_total[5m]))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Over a tenth of the announced cells get no verdict.
          action: The journal says why they are refused. Check how the line sorts a cell without a verdict.

      - alert: PvhotspotRefusals
        expr: |
          increase(pvhotspot_refused_requests_total{code!~"busy|not_found"}[10m]) > 0
            or increase(pvhotspot_refused_requests_total{code="not_found"}[10m]) >= 20
        labels: {severity: warning}
        annotations:
          summary: Requests are being refused.
          action: The journal has the refusal's message. Correct the client, or the settings that it relies on.

      - alert: PvhotspotRestartNeeded
        expr: pvhotspot_restart_needed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Changed settings wait for a restart.
          action: "`pvhotspot status` names them. Restart the lane in a gap of the line, or take the change back."

      - alert: PvhotspotRecipeChanged
        expr: |
          count by (job, instance) (
            count by (job, instance, recipe, settings_hash) (last_over_time(pvhotspot_station_info[15m]))) > 1
        labels: {severity: warning}
        annotations:
          summary: The recipe in force, or its settings, changed in the last 15 minutes.
          action: Check that this was meant, above all after a restart or a restore. `pvhotspot status` shows the recipe.

      - alert: PvhotspotVerdictsLost
        expr: pvhotspot_store_losses_total > 0
        labels: {severity: warning}
        annotations:
          summary: Stored verdicts were found damaged or missing.
          action: "`pvhotspot status` names them. Check the disk, and restore a backup that has them. A restart clears this alert."

      - alert: PvhotspotConnectionsRefused
        expr: increase(pvhotspot_refused_connections_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Clients are turned away at mes.max_connections.
          action: Find the client that does not close its connections, with `ss -tnp`.

      - alert: PvhotspotStoodStill
        expr: increase(pvhotspot_stalls_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The daemon stood still for over a second.
          action: Look for swapping, or for a virtual machine that was paused.

      - alert: PvhotspotCameraCooling
        expr: pvhotspot_camera_cooling == 1
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: The detector has been cooling down for 20 minutes.
          action: Check the air around the camera. A cooler that takes ever longer is wearing out.

      - alert: PvhotspotTriggersAstray
        expr: |
          increase(pvhotspot_camera_stray_bursts_total[15m]) >= 3
            or sum by (job, instance) (increase(pvhotspot_reasons_total{reason="frames_in_doubt"}[15m])) >= 3
        labels: {severity: warning}
        annotations:
          summary: Bursts come that belong to no cell, or to one of several.
          action: Check the trigger's wiring, and that the tester pulses once, and only when armed. A line that queues inspect requests needs mes.trust_order.

      - alert: PvhotspotFocusDrift
        expr: pvhotspot_lens_blur_pixels - quantile_over_time(0.5, pvhotspot_lens_blur_pixels[7d]) > 0.15
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The blur is over 0.15 pixels above its weekly median.
          action: Focus the lens and lock it, with `pvhotspot check`.

      - alert: PvhotspotHaloDrift
        expr: pvhotspot_lens_halo_ratio - quantile_over_time(0.5, pvhotspot_lens_halo_ratio[7d]) > 0.03
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Over 3 % more of the light is scattered than in the weekly median.
          action: Clean the lens and the window.

      - alert: PvhotspotDistortionDrift
        expr: abs(pvhotspot_lens_distortion_ratio - quantile_over_time(0.5, pvhotspot_lens_distortion_ratio[7d])) > 0.005
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The distortion is over 0.5 % from its weekly median.
          action: See whether the lens was changed or the camera moved, and run `pvhotspot check`.

      - alert: PvhotspotShakeDrift
        expr: pvhotspot_shake_pixels - quantile_over_time(0.5, pvhotspot_shake_pixels[7d]) > 0.05
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The shake is over 0.05 pixels above its weekly median.
          action: Tighten the camera's mount, and see that the cell has come to rest before the pulses.

      - alert: PvhotspotTimingDrift
        expr: |
          abs(pvhotspot_pulse_late_seconds - quantile_over_time(0.5, pvhotspot_pulse_late_seconds[7d])) > 0.001
            or abs(pvhotspot_pulse_rise_seconds - quantile_over_time(0.5, pvhotspot_pulse_rise_seconds[7d])) > 0.001
            or abs(pvhotspot_detector_lag_seconds - quantile_over_time(0.5, pvhotspot_detector_lag_seconds[7d])) > 0.001
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The pulses' onset or rise, or the detector's lag, is over 1 ms from its weekly median.
          action: See on the dashboard which. Check the tester's timing and contacts, or the camera's noise filters.

      - alert: PvhotspotReferenceDrift
        expr: pvhotspot_reference_drifted == 1
        labels: {severity: warning}
        annotations:
          summary: The reference cell {{ $labels.reference }} no longer reads as its baseline.
          action: Measure it again, and another reference cell. If both have moved, run `pvhotspot check` and hold the lots since the last sound check.

      - alert: PvhotspotReferenceOverdue
        expr: pvhotspot_reference_overdue == 1
        labels: {severity: warning}
        annotations:
          summary: The check of the reference cell {{ $labels.reference }} is overdue.
          action: Measure it, with its name as the request's `reference`.

      - alert: PvhotspotPlcLink
        expr: >-
          pvhotspot_plc_up == 0
          or increase(pvhotspot_plc_losses_total[10m]) >= 3
          or increase(pvhotspot_plc_overruns_total[10m]) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The PLC is gone, keeps losing its link, or does not acknowledge its results.
          action: Check that the PLC runs, its cable, and `plc.allow`. The journal names the cause.
