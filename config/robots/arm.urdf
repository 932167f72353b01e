<?xml version="1.0"?>
<!-- A 6-axis arm with a spherical wrist and 900 mm of reach. With all joints at zero the upper arm is
     upright and the forearm points along x; joint 5 at -90 degrees points the tool down. -->
<robot name="bt_cell_arm">
  <material name="orange"><color rgba="0.93 0.49 0.13 1"/></material>
  <material name="dark"><color rgba="0.2 0.22 0.25 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.08" rpy="0 0 0"/>
      <geometry><cylinder radius="0.11" length="0.16"/></geometry>
      <material name="dark"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.08" rpy="0 0 0"/>
      <geometry><cylinder radius="0.11" length="0.16"/></geometry>
    </collision>
  </link>
  <link name="shoulder">
    <visual>
      <origin xyz="0 0 0.07" rpy="0 0 0"/>
      <geometry><cylinder radius="0.085" length="0.14"/></geometry>
      <material name="orange"/>
    </visual>
    <visual>
      <origin xyz="0.05 0 0.19" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.075" length="0.18"/></geometry>
      <material name="dark"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.07" rpy="0 0 0"/>
      <geometry><cylinder radius="0.085" length="0.14"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.05 0 0.19" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.075" length="0.18"/></geometry>
    </collision>
  </link>
  <link name="upper_arm">
    <visual>
      <origin xyz="0 0 0.19" rpy="0 0 0"/>
      <geometry><box size="0.09 0.1 0.38"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.19" rpy="0 0 0"/>
      <geometry><box size="0.09 0.1 0.38"/></geometry>
    </collision>
  </link>
  <link name="elbow">
    <visual>
      <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.06" length="0.14"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.04 0 0.04" rpy="0 0 0"/>
      <geometry><box size="0.12 0.09 0.09"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.06" length="0.14"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.04 0 0.04" rpy="0 0 0"/>
      <geometry><box size="0.12 0.09 0.09"/></geometry>
    </collision>
  </link>
  <link name="forearm">
    <visual>
      <origin xyz="0.125 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.04" length="0.25"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0.125 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.04" length="0.25"/></geometry>
    </collision>
  </link>
  <link name="wrist">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0"/>
      <geometry><sphere radius="0.045"/></geometry>
      <material name="dark"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="0 0 0"/>
      <geometry><sphere radius="0.045"/></geometry>
    </collision>
  </link>
  <link name="flange">
    <visual>
      <origin xyz="-0.0175 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.032" length="0.035"/></geometry>
      <material name="dark"/>
    </visual>
    <collision>
      <origin xyz="-0.0175 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.032" length="0.035"/></geometry>
    </collision>
  </link>
  <link name="tool0"/>

  <joint name="joint_1" type="revolute">
    <parent link="base_link"/>
    <child link="shoulder"/>
    <origin xyz="0 0 0.16"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96706" upper="2.96706" velocity="3.141593" effort="100"/>
  </joint>
  <joint name="joint_2" type="revolute">
    <parent link="shoulder"/>
    <child link="upper_arm"/>
    <origin xyz="0.05 0 0.19"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.570796" upper="2.094395" velocity="3.141593" effort="100"/>
  </joint>
  <joint name="joint_3" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow"/>
    <origin xyz="0 0 0.38"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-1.22173" upper="2.617994" velocity="3.141593" effort="100"/>
  </joint>
  <joint name="joint_4" type="revolute">
    <parent link="elbow"/>
    <child link="forearm"/>
    <origin xyz="0.1 0 0.04"/>
    <axis xyz="-1 0 0"/>
    <limit lower="-3.228859" upper="3.228859" velocity="6.283185" effort="100"/>
  </joint>
  <joint name="joint_5" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0.29 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-2.181662" upper="2.181662" velocity="6.283185" effort="100"/>
  </joint>
  <joint name="joint_6" type="revolute">
    <parent link="wrist"/>
    <child link="flange"/>
    <origin xyz="0.08 0 0"/>
    <axis xyz="-1 0 0"/>
    <limit lower="-6.283185" upper="6.283185" velocity="6.283185" effort="100"/>
  </joint>
  <joint name="flange_to_tool0" type="fixed">
    <parent link="flange"/>
    <child link="tool0"/>
    <origin rpy="3.141592653589793 -1.5707963267948966 0"/>
  </joint>
</robot>
