# Each case has a faulty lane, which must raise the alert, and a lane just short of it, which must not.
rule_files:
  - ../../config/monitoring/alerts.yml
evaluation_interval: 1m
tests:
  - name: Down
    interval: 1m
    input_series:
      - {series: 'up{job="pvhotspot",instance="faulty"}', values: 1 0x40}
      - {series: 'up{job="pvhotspot",instance="sound"}', values: 1x29 0 1x10}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotDown
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: The daemon does not answer.
              action: Read the lane's journal. Its last lines name the setting, port or file that stops it.

  - name: Restarting
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="pvhotspot",instance="faulty"}', values: 1x9 2x4 3x4 4x20}
      - {series: 'process_start_time_seconds{job="pvhotspot",instance="sound"}', values: 1x9 2x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotRestarting
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The daemon keeps restarting.
              action: Search the journal for a watchdog timeout or the out-of-memory killer, and report the stacks there.

  - name: AnalysisRestarted
    interval: 1m
    input_series:
      - {series: 'pvhotspot_analysis_restarts_total{job="pvhotspot",instance="faulty"}', values: 0x19 1x20}
      - {series: 'pvhotspot_analysis_restarts_total{job="pvhotspot",instance="sound"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotAnalysisRestarted
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The analysis process died or hung, and was replaced.
              action: Search the journal for its stacks or the out-of-memory killer, and report them with the cell's recording.

  - name: CameraDown
    interval: 1m
    input_series:
      - {series: 'pvhotspot_camera_up{job="pvhotspot",instance="faulty"}', values: 1 0x40}
      - {series: 'pvhotspot_camera_up{job="pvhotspot",instance="sound"}', values: 1x29 0 1x10}
      - {series: 'pvhotspot_camera_up{job="pvhotspot",instance="cooling"}', values: 0x40}
      - {series: 'pvhotspot_camera_cooling{job="pvhotspot",instance="cooling"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotCameraDown
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: The camera is not streaming.
              action: Check its power and cable, and that no other program has it open. `pvhotspot status` gives the cause.

  - name: CameraUnstable
    interval: 1m
    input_series:
      - {series: 'pvhotspot_camera_restarts_total{job="pvhotspot",instance="faulty"}', values: 0x9 1x4 2x4 3x20}
      - {series: 'pvhotspot_camera_restarts_total{job="pvhotspot",instance="sound"}', values: 0x9 1x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotCameraUnstable
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The camera keeps failing and recovering.
              action: Check the cable, its connectors and the camera's temperature.

  - name: FramesLost
    interval: 1m
    input_series:
      - {series: 'pvhotspot_lost_frames_total{job="pvhotspot",instance="faulty"}', values: 0+20x40}
      - {series: 'pvhotspot_frames_total{job="pvhotspot",instance="faulty"}', values: 0+1000x40}
      - {series: 'pvhotspot_lost_frames_total{job="pvhotspot",instance="sound"}', values: 0+5x40}
      - {series: 'pvhotspot_frames_total{job="pvhotspot",instance="sound"}', values: 0+1000x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotFramesLost
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: More than 1 % of frames are lost.
              action: Give the camera its own network port with jumbo frames, and look for other load on the computer.

  - name: StoreDown
    interval: 1m
    input_series:
      - {series: 'pvhotspot_store_up{job="pvhotspot",instance="faulty"}', values: 1 0x40}
      - {series: 'pvhotspot_store_up{job="pvhotspot",instance="sound"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotStoreDown
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: Verdicts cannot be stored, so cells are refused.
              action: Free space on the store's disk, or see the journal for a disk error. The daemon resumes by itself.

  - name: NotReady
    interval: 1m
    input_series:
      - {series: 'pvhotspot_ready{job="pvhotspot",instance="faulty"}', values: 0x40}
      - {series: 'pvhotspot_camera_up{job="pvhotspot",instance="faulty"}', values: 1x40}
      - {series: 'pvhotspot_store_up{job="pvhotspot",instance="faulty"}', values: 1x40}
      - {series: 'pvhotspot_ready{job="pvhotspot",instance="sound"}', values: 0x40}
      - {series: 'pvhotspot_camera_up{job="pvhotspot",instance="sound"}', values: 0x40}
      - {series: 'pvhotspot_store_up{job="pvhotspot",instance="sound"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotNotReady
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: The daemon takes no cells, though camera and store are up.
              action: Run `pvhotspot status`. If it says stalled, keep the journal and restart the lane.

  - name: DiskNearlyFull
    interval: 1m
    input_series:
      - {series: 'pvhotspot_store_free_bytes{job="pvhotspot",instance="faulty"}', values: 1000000000x40}
      - {series: 'pvhotspot_store_free_bytes{job="pvhotspot",instance="sound"}', values: 3000000000x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotDiskNearlyFull
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The store's disk has less than 2 GB free.
              action: Free space, or lower store.max_mb or store.recordings.max_mb and restart the lane.

  - name: StoreReplaced
    interval: 1m
    input_series:
      - {series: 'pvhotspot_store_replacements_total{job="pvhotspot",instance="faulty"}', values: 1x40}
      - {series: 'pvhotspot_store_replacements_total{job="pvhotspot",instance="sound"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotStoreReplaced
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: A damaged or deleted database was replaced.
              action: Check the disk's health, and restore the .damaged folder that the journal names, or a backup. A restart clears this alert.

  - name: RecordingsDropped
    interval: 1m
    input_series:
      - {series: 'pvhotspot_recordings_dropped_total{job="pvhotspot",instance="faulty"}', values: 0x25 1x15}
      - {series: 'pvhotspot_recordings_dropped_total{job="pvhotspot",instance="sound"}', values: 0x5 1x35}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotRecordingsDropped
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: Recordings of rejected cells are not being kept.
              action: The journal says whether their disk is full, slow or not writable. Verdicts are not affected.

  - name: ManyErrors
    interval: 1m
    input_series:
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="pass"}', values: 0+95x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="fail"}', values: 0+0x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="error"}', values: 0+5x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="pass"}', values: 0+99x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="fail"}', values: 0+0x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="error"}', values: 0+9x40}
      - {series: 'pvhotspot_reasons_total{job="pvhotspot",instance="faulty",reason="cancelled"}', values: 0x40}
      - {series: 'pvhotspot_reasons_total{job="pvhotspot",instance="sound",reason="cancelled"}', values: 0+8x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotManyErrors
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: More than 2 % of cells cannot be judged.
              action: Find the commonest reason on the dashboard, and read the message of such a verdict.

  - name: ManyFails
    interval: 1m
    input_series:
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="pass"}', values: 0+90x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="fail"}', values: 0+10x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="error"}', values: 0+0x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="pass"}', values: 0+1x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="fail"}', values: 0+1x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="error"}', values: 0+0x40}
    alert_rule_test:
      - eval_time: 35m
        alertname: PvhotspotManyFails
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: More than 5 % of cells fail.
              action: Check that the recipe fits the product. Then see with `pvhotspot summary` whether hot spots cluster.

  - name: SlowVerdicts
    interval: 1m
    input_series:
      - {series: 'pvhotspot_latency_seconds_bucket{job="pvhotspot",instance="faulty",le="0.1"}', values: 0+97x40}
      - {series: 'pvhotspot_latency_seconds_count{job="pvhotspot",instance="faulty"}', values: 0+100x40}
      - {series: 'pvhotspot_latency_seconds_bucket{job="pvhotspot",instance="sound",le="0.1"}', values: 0+100x40}
      - {series: 'pvhotspot_latency_seconds_count{job="pvhotspot",instance="sound"}', values: 0+100x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotSlowVerdicts
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: More than 1 % of verdicts take over 100 ms.
              action: Find the slow stage on the dashboard. A slow commit is the disk, a long wait a late report, and the rest is processor load.

  - name: Overloaded
    interval: 1m
    input_series:
      - {series: 'pvhotspot_refused_requests_total{job="pvhotspot",instance="faulty",code="busy"}', values: 0+1x40}
      - {series: 'pvhotspot_refused_requests_total{job="pvhotspot",instance="sound",code="busy"}', values: 0x27 1x12}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotOverloaded
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning, code: busy}
            exp_annotations:
              summary: Cells are announced faster than they can be inspected.
              action: Check that only one tester talks to this lane, and that it waits for its verdicts.

  - name: GainDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_calibration_gain_ratio{job="pvhotspot",instance="faulty"}', values: 1x59 1.2x40}
      - {series: 'pvhotspot_calibration_gain_ratio{job="pvhotspot",instance="sound"}', values: 1x59 1.05x40}
    alert_rule_test:
      - eval_time: 95m
        alertname: PvhotspotGainDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The power calibration is over 10 % from its weekly median.
              action: Clean the lens and window, check the tester's meters, and run `pvhotspot check`.

  - name: ReloadRefused
    interval: 1m
    input_series:
      - {series: 'pvhotspot_last_reload_successful{job="pvhotspot",instance="faulty"}', values: 1 0x40}
      - {series: 'pvhotspot_last_reload_successful{job="pvhotspot",instance="sound"}', values: 1 0 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotReloadRefused
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The settings file was refused, and the old settings are in force.
              action: Correct what the journal names and reload. Until then a restart may fail.

  - name: NoRealCamera
    interval: 1m
    input_series:
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="faulty",source="replay"}', values: 1x40}
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="sound",source="genicam"}', values: 1x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotNoRealCamera
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The verdicts come from simulated or replayed frames.
              action: If this lane sorts real cells, stop it and set camera.source to "genicam".

  - name: SinglePsf
    interval: 1m
    input_series:
      - {series: 'pvhotspot_single_psf{job="pvhotspot",instance="faulty"}', values: 1x40}
      - {series: 'pvhotspot_single_psf{job="pvhotspot",instance="sound"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotSinglePsf
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: The lane runs the single-psf analysis, which passes hot cells.
              action: Remove analysis.method from its settings and reload. Test the cells that it passed again.

  - name: NoVerdicts
    interval: 1m
    input_series:
      - {series: 'pvhotspot_announced_cells_total{job="pvhotspot",instance="checking"}', values: 0+20x30}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="checking",verdict="pass"}', values: 0+10x30}
      - {series: 'pvhotspot_reference_cells_total{job="pvhotspot",instance="checking"}', values: 0+10x30}
      - {series: 'pvhotspot_announced_cells_total{job="pvhotspot",instance="faulty"}', values: 0+20x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="faulty",verdict="pass"}', values: 0+20x20 400x19}
      - {series: 'pvhotspot_announced_cells_total{job="pvhotspot",instance="sound"}', values: 1+20x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="pass"}', values: 0+10x40}
      - {series: 'pvhotspot_cells_total{job="pvhotspot",instance="sound",verdict="error"}', values: 0+10x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotNoVerdicts
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations:
              summary: Over a tenth of the announced cells get no verdict.
              action: The journal says why they are refused. Check how the line sorts a cell without a verdict.

  - name: Refusals
    interval: 1m
    input_series:
      - {series: 'pvhotspot_refused_requests_total{job="pvhotspot",instance="faulty",code="unknown_recipe"}', values: 0x25 1x15}
      - {series: 'pvhotspot_refused_requests_total{job="pvhotspot",instance="lost",code="not_found"}', values: 0+5x40}
      - {series: 'pvhotspot_refused_requests_total{job="pvhotspot",instance="sound",code="not_found"}', values: 0+1x40}
      - {series: 'pvhotspot_refused_requests_total{job="pvhotspot",instance="sound",code="conflict"}', values: 0x5 1x35}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotRefusals
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning, code: unknown_recipe}
            exp_annotations: &Refusals
              summary: Requests are being refused.
              action: The journal has the refusal's message. Correct the client, or the settings that it relies on.
          - exp_labels: {job: pvhotspot, instance: lost, severity: warning, code: not_found}
            exp_annotations: *Refusals

  - name: RestartNeeded
    interval: 1m
    input_series:
      - {series: 'pvhotspot_restart_needed{job="pvhotspot",instance="faulty"}', values: 0 1x40}
      - {series: 'pvhotspot_restart_needed{job="pvhotspot",instance="sound"}', values: 0x27 1x12}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotRestartNeeded
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: Changed settings wait for a restart.
              action: "`pvhotspot status` names them. Restart the lane in a gap of the line, or take the change back."

  - name: RecipeChanged
    interval: 1m
    input_series:
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="faulty",recipe="strict",settings_hash="a"}', values: 1x20 stale}
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="faulty",recipe="default",settings_hash="b"}', values: _x23 1x15}
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="edited",recipe="strict",settings_hash="a"}', values: 1x20 stale}
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="edited",recipe="strict",settings_hash="b"}', values: _x21 1x15}
      - {series: 'pvhotspot_station_info{job="pvhotspot",instance="sound",recipe="strict",settings_hash="a"}', values: 1x20 stale _x2 1x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotRecipeChanged
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations: &RecipeChanged
              summary: The recipe in force, or its settings, changed in the last 15 minutes.
              action: Check that this was meant, above all after a restart or a restore. `pvhotspot status` shows the recipe.
          - exp_labels: {job: pvhotspot, instance: edited, severity: warning}
            exp_annotations: *RecipeChanged

  - name: VerdictsLost
    interval: 1m
    input_series:
      - {series: 'pvhotspot_store_losses_total{job="pvhotspot",instance="faulty"}', values: 1x40}
      - {series: 'pvhotspot_store_losses_total{job="pvhotspot",instance="sound"}', values: 0x40}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotVerdictsLost
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: Stored verdicts were found damaged or missing.
              action: "`pvhotspot status` names them. Check the disk, and restore a backup that has them. A restart clears this alert."

  - name: ConnectionsRefused
    interval: 1m
    input_series:
      - {series: 'pvhotspot_refused_connections_total{job="pvhotspot",instance="faulty"}', values: 0x25 1x15}
      - {series: 'pvhotspot_refused_connections_total{job="pvhotspot",instance="sound"}', values: 0x5 1x35}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotConnectionsRefused
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: Clients are turned away at mes.max_connections.
              action: Find the client that does not close its connections, with `ss -tnp`.

  - name: StoodStill
    interval: 1m
    input_series:
      - {series: 'pvhotspot_stalls_total{job="pvhotspot",instance="faulty"}', values: 0x25 1x15}
      - {series: 'pvhotspot_stalls_total{job="pvhotspot",instance="sound"}', values: 0x5 1x35}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotStoodStill
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The daemon stood still for over a second.
              action: Look for swapping, or for a virtual machine that was paused.

  - name: CameraCooling
    interval: 1m
    input_series:
      - {series: 'pvhotspot_camera_cooling{job="pvhotspot",instance="faulty"}', values: 1x40}
      - {series: 'pvhotspot_camera_cooling{job="pvhotspot",instance="sound"}', values: 0x15 1x25}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotCameraCooling
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The detector has been cooling down for 20 minutes.
              action: Check the air around the camera. A cooler that takes ever longer is wearing out.

  - name: TriggersAstray
    interval: 1m
    input_series:
      - {series: 'pvhotspot_camera_stray_bursts_total{job="pvhotspot",instance="faulty"}', values: 0+1x40}
      - {series: 'pvhotspot_reasons_total{job="pvhotspot",instance="queued",reason="frames_in_doubt"}', values: 0+1x40}
      - {series: 'pvhotspot_camera_stray_bursts_total{job="pvhotspot",instance="sound"}', values: 0x25 1x15}
      - {series: 'pvhotspot_reasons_total{job="pvhotspot",instance="sound",reason="frames_in_doubt"}', values: 0x25 1x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotTriggersAstray
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations: &TriggersAstray
              summary: Bursts come that belong to no cell, or to one of several.
              action: Check the trigger's wiring, and that the tester pulses once, and only when armed. A line that queues inspect requests needs mes.trust_order.
          - exp_labels: {job: pvhotspot, instance: queued, severity: warning}
            exp_annotations: *TriggersAstray

  - name: FocusDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_lens_blur_pixels{job="pvhotspot",instance="faulty"}', values: 0.6x59 0.8x40}
      - {series: 'pvhotspot_lens_blur_pixels{job="pvhotspot",instance="sound"}', values: 0.6x59 0.7x40}
    alert_rule_test:
      - eval_time: 95m
        alertname: PvhotspotFocusDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The blur is over 0.15 pixels above its weekly median.
              action: Focus the lens and lock it, with `pvhotspot check`.

  - name: HaloDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_lens_halo_ratio{job="pvhotspot",instance="faulty"}', values: 0.05x59 0.09x40}
      - {series: 'pvhotspot_lens_halo_ratio{job="pvhotspot",instance="sound"}', values: 0.05x59 0.07x40}
    alert_rule_test:
      - eval_time: 95m
        alertname: PvhotspotHaloDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: Over 3 % more of the light is scattered than in the weekly median.
              action: Clean the lens and the window.

  - name: DistortionDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_lens_distortion_ratio{job="pvhotspot",instance="faulty"}', values: -0.01x59 -0.02x40}
      - {series: 'pvhotspot_lens_distortion_ratio{job="pvhotspot",instance="sound"}', values: -0.01x59 -0.013x40}
    alert_rule_test:
      - eval_time: 95m
        alertname: PvhotspotDistortionDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The distortion is over 0.5 % from its weekly median.
              action: See whether the lens was changed or the camera moved, and run `pvhotspot check`.

  - name: ShakeDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_shake_pixels{job="pvhotspot",instance="faulty"}', values: 0.02x59 0.1x40}
      - {series: 'pvhotspot_shake_pixels{job="pvhotspot",instance="sound"}', values: 0.02x59 0.05x40}
    alert_rule_test:
      - eval_time: 95m
        alertname: PvhotspotShakeDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: warning}
            exp_annotations:
              summary: The shake is over 0.05 pixels above its weekly median.
              action: Tighten the camera's mount, and see that the cell has come to rest before the pulses.

  - name: TimingDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_pulse_late_seconds{job="pvhotspot",instance="late"}', values: 0x59 -0.002x40}
      - {series: 'pvhotspot_pulse_rise_seconds{job="pvhotspot",instance="slow"}', values: 0.001x59 0.003x40}
      - {series: 'pvhotspot_detector_lag_seconds{job="pvhotspot",instance="lagging"}', values: 0.008x59 0.01x40}
      - {series: 'pvhotspot_pulse_late_seconds{job="pvhotspot",instance="sound"}', values: 0x59 0.0005x40}
    alert_rule_test:
      - eval_time: 95m
        alertname: PvhotspotTimingDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: late, severity: warning}
            exp_annotations: &TimingDrift
              summary: The pulses' onset or rise, or the detector's lag, is over 1 ms from its weekly median.
              action: See on the dashboard which. Check the tester's timing and contacts, or the camera's noise filters.
          - exp_labels: {job: pvhotspot, instance: slow, severity: warning}
            exp_annotations: *TimingDrift
          - exp_labels: {job: pvhotspot, instance: lagging, severity: warning}
            exp_annotations: *TimingDrift

  - name: ReferenceDrift
    interval: 1m
    input_series:
      - {series: 'pvhotspot_reference_drifted{job="pvhotspot",instance="lane",reference="gold"}', values: 0 1}
      - {series: 'pvhotspot_reference_drifted{job="pvhotspot",instance="lane",reference="sound"}', values: 1 0}
    alert_rule_test:
      - eval_time: 1m
        alertname: PvhotspotReferenceDrift
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: lane, reference: gold, severity: warning}
            exp_annotations:
              summary: The reference cell gold no longer reads as its baseline.
              action: Measure it again, and another reference cell. If both have moved, run `pvhotspot check` and hold the lots since the last sound check.

  - name: ReferenceOverdue
    interval: 1m
    input_series:
      - {series: 'pvhotspot_reference_overdue{job="pvhotspot",instance="lane",reference="gold"}', values: 0 1}
      - {series: 'pvhotspot_reference_overdue{job="pvhotspot",instance="lane",reference="sound"}', values: 1 0}
    alert_rule_test:
      - eval_time: 1m
        alertname: PvhotspotReferenceOverdue
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: lane, reference: gold, severity: warning}
            exp_annotations:
              summary: The check of the reference cell gold is overdue.
              action: Measure it, with its name as the request's `reference`.

  - name: PlcLink
    interval: 1m
    input_series:
      - {series: 'pvhotspot_plc_up{job="pvhotspot",instance="faulty"}', values: 1x20 0x20}
      - {series: 'pvhotspot_plc_up{job="pvhotspot",instance="sound"}', values: 1x29 0 1x10}
      - {series: 'pvhotspot_plc_losses_total{job="pvhotspot",instance="sound"}', values: 0x25 1x15}
      - {series: 'pvhotspot_plc_losses_total{job="pvhotspot",instance="flapping"}', values: 0+1x40}
      - {series: 'pvhotspot_plc_overruns_total{job="pvhotspot",instance="sound"}', values: 4x40}
      - {series: 'pvhotspot_plc_overruns_total{job="pvhotspot",instance="overrun"}', values: 0x25 1x15}
    alert_rule_test:
      - eval_time: 30m
        alertname: PvhotspotPlcLink
        exp_alerts:
          - exp_labels: {job: pvhotspot, instance: faulty, severity: critical}
            exp_annotations: &plc_link
              summary: The PLC is gone, keeps losing its link, or does not acknowledge its results.
              action: Check that the PLC runs, its cable, and `plc.allow`. The journal names the cause.
          - exp_labels: {job: pvhotspot, instance: flapping, severity: critical}
            exp_annotations: *plc_link
          - exp_labels: {job: pvhotspot, instance: overrun, severity: critical}
            exp_annotations: *plc_link
